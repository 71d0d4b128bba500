"""Any bytes give a sound record or an InputError."""

import gzip
import json
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from linkctl.base.errors import InputError
from linkctl.inputs.records.summary import summarize

SEEDS = [
    "#YY MM DD hh mm WVHT DPD APD MWD VIS\n#yr mo dy hr mn m sec sec deg nmi\n"
    "2020 01 01 00 00 1.5 8 5 99 0.0\n2020 01 01 01 00 MM 9 5 10 1.6\n",
    "#STN LAT LON YYYY MM DD hh mm WVHT\nA1 1 2 2020 01 01 00 00 1.5\n",
    "YY MM DD hh .05 .10 .20\n96 01 01 00 1.0 2.0 .5\n96 01 01 01 1.0 3.0 .5\n",
    "#YY MM DD hh mm Sep_Freq < spec_1 (freq_1) >\n2020 01 01 00 00 0.1 1.0 (0.1) 2.0 (0.2)\n",
    "$GPZDA,000000,01,01,2020\n$PSXN,20,0,0,0,0\n$PSXN,23,1,2,3,4\n$PSXN,23,1,2,3,4\n"
    "$GPZDA,000001,01,01,2020\n$PSXN,23,1,2,3,4\n$GPRMC,000002,A,,,,,,,010120\n",
    "19+085:10:00:00.1 $PASHR,100000,1,T,2,3,4,,,,1,1\n19+085:10:00:01.1 $PASHR,100001,1,T,2,3,4,,,,1,1\n",
    "2020-01-01T00:00:00Z $HEHDT,1,T\n2020-01-01T00:00:00Z $IIXDR,A,1,D,ROLL\n2020-01-01T00:00:01Z $IIXDR,A,1,D,ROLL\n",
    'station,valid,vsby\nA,2020-01-01 00:00,0\nA,2020-01-01 01:00+01:00,"1.5"\n',
    "date;time;Hs (ft);vis_km\n25/03/24;1:00 PM;1,5;2\n26/03/24;2:00 PM;2,5;3\n",
    "time_s,snr_db_1,fog_k,roll\n0,1,2,3\n1,2,,4\n",
    "Writer_Version\t2\nChannels\t1\nY_Unit_Label\tV\nDelta_X\t0,1\nX_Value\tA\tComment\n\t1\n\t2\n",
    "X,CH1,Start,Increment,\nSequence,Volt,0,1e-3\n0,1,\n1,2,\n",
    "Record Length,2,,0,1,\nVertical Units,V,,0.1,2,\n",
    "time (days since 2020-01-01),hs\n0,1\n1,2\n",
    "speed_kn,heading,period,heave,roll_deg_per_m,pitch_deg_per_m\n0,90,5,1,2,3\n0,90,6,1,2,3\n",
    "heading,omega,heave,roll_deg_per_m,pitch_deg_per_m,heave_phase_deg,roll_phase_deg,pitch_phase_deg\n"
    "90,0,1,0,0,180,90,0\n90,0.5,1,2,3,170,0,5\n",
    "MMSI,time,lat,lon,SOG,COG,heading\n1,2020-01-01T00:00:00,54,3,1,-60,511\n1,2020-01-01T00:01:00,54,3,1,6,5\n",
    "id,time,rain_mm,cn2,sst,vis,vis_qc\nA,2020-01-01 00:00,T,-14,9,1/2SM,1\nB,2020-02-01 01:00,2,-15,8,9999,4\n",
    "latitude,utc_offset_seconds\n54,3600\n\ntime,p01i\n2020-01-01T00:00,1\n2020-01-01T01:00,0\n",
    "$GPRMC,000001,A,5400.0,N,00300.0,E,1,2,010120\n$HEHDT,1,T\n$GPGLL,5400.0,N,00300.0,E,000002,A\n",
    "$GPGGA,000001,5400.0,N,00300.0,E,1\n$PASHR,ATT,19,1,2,3,0,0,0\n$PASHR,ATT,20,1,2,3,0,0,0\n",
]
PIECES = [
    *"\n,;\t \"$*#.:-+()\0²٣", "", "0", "99", "999", "1e308", "-1e308", "1e-320", "nan", "inf",
    "9" * 30, "9" * 5000, "0001-01-01", "9999-12-31", "45000", "1700000000", "12:00",
    "MM", "time", "hs", "YY MM DD hh", "$GPGGA,120000,,,,,1",
]  # fmt: skip
SETTINGS = [
    {}, {"rate_hz": 2}, {"timezone": "Europe/Oslo"}, {"decimal": ","}, {"clock": "logger"}, {"station": "A"},
    {"date_order": "mdy"}, {"units": {"time": "excel"}}, {"encoding": "utf-16"}, {"ignore_checksums": True},
    {"header_line": 0}, {"header_line": 2},
]  # fmt: skip
quick = settings(
    max_examples=40, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)


def check(read, content, chosen):
    with suppress(InputError):
        record = read(content, **chosen)
        assert record.rows > 0
        assert record.fields or record.snr_db or record.response
        for series in (*record.fields.values(), *record.snr_db.values()):
            assert series.time_s.size == series.values.size > 0
            assert np.isfinite([series.time_s, series.values]).all()
            assert np.all(np.diff(series.time_s) > 0)
        json.dumps(summarize(record), allow_nan=False)


@quick
@given(data=st.binary(max_size=200), start=st.sampled_from([b"", b"\x1f\x8b\x08", b"\xff\xfe", b"time,hs\n"]))
def test_any_bytes(read, data, start):
    check(read, start + data, {})
    check(read, gzip.compress(start + data), {})


@pytest.mark.parametrize("seed", SEEDS, ids=range(len(SEEDS)))
@quick
@given(
    edits=st.lists(st.tuples(st.integers(0, 200), st.sampled_from(PIECES)), max_size=4),
    chosen=st.sampled_from(SETTINGS),
)
def test_damaged_files(read, seed, edits, chosen):
    tokens = re.findall(r"[\w.]+|\W", seed)
    for place, piece in edits:
        tokens[place % len(tokens)] = piece
    check(read, "".join(tokens), chosen)
