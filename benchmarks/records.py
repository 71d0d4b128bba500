"""Time and memory of `linkctl fit` on ten minutes at 10 kHz, and of reading one ship from a day of AIS."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import Row, against, command, report
from scipy import ndimage

RATE_HZ, LOG_S, FIT_S = 10_000, 600, 30
AIS_ROWS, SHIPS, AIS_MB = 10_000_000, 2000, 200


def write_logs(folder: Path) -> None:
    """Synthetic Rician fading, with a detector's noise."""
    rng = np.random.default_rng(0)
    parts = ndimage.gaussian_filter1d(rng.normal(size=(2, RATE_HZ * LOG_S)), 20)
    field = 1 + 0.3 * (parts[0] + 1j * parts[1]) / parts.std()
    dbm = 10 * np.log10(np.abs(np.abs(field) ** 2 + rng.normal(0, 0.003, field.size))) - 20
    np.savez(folder / "log.npz", power_dbm=dbm, fs=RATE_HZ)
    with (folder / "log.csv").open("w") as file:
        file.write("time_s,power_dbm\n")
        file.writelines(f"{row / RATE_HZ:.4f},{value:.3f}\n" for row, value in enumerate(dbm.tolist()))


def write_ais(path: Path) -> None:
    """Synthetic, in the Danish layout and at its 150 bytes a row."""
    rest = "Under way using engine,0.0,10.2,90.0,90,Unknown,Unknown,,Undefined,,,,Undefined,,,,AIS,,,,"
    ships = [f",Class A,{219000000 + ship},{55 + ship / 1e4:.6f},11.000000,{rest}\n" for ship in range(SHIPS)]
    with path.open("w") as file:
        file.write("# Timestamp,Type of mobile,MMSI,Latitude,Longitude,Navigational status,ROT,SOG,COG,Heading")
        file.write("".join(f",x{number}" for number in range(16)) + "\n")
        for second in range(0, 17 * AIS_ROWS // SHIPS, 17):
            stamp = f"17/05/2021 {second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}"
            file.write(stamp + stamp.join(ships))


def rows(folder: Path) -> Iterator[Row]:
    # First, as a child's peak memory starts from its parent's.
    write_ais(day := folder / "day.csv")
    wall_s, mb = command("inspect", str(day), "--set", "mmsi=219000007")
    yield (
        f"one ship from {day.stat().st_size / 1e9:.1f} GB of AIS",
        f"{wall_s:.1f} s, {mb:.0f} MB",
        f"{AIS_MB} MB",
        mb < AIS_MB,
    )
    day.unlink()
    write_logs(folder)
    for name, kind in (("log.npz", "NumPy"), ("log.csv", "CSV")):
        wall_s, mb = command("fit", str(folder / name), "--out", "site.toml")
        yield f"`fit`, ten minutes at 10 kHz from {kind}", f"{wall_s:.1f} s, {mb:.0f} MB", f"{FIT_S} s", wall_s < FIT_S


def main() -> int:
    with against(__doc__), tempfile.TemporaryDirectory() as folder:
        return report(rows(Path(folder)))


if __name__ == "__main__":
    sys.exit(main())
