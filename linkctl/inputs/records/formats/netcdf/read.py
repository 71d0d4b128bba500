"""Tell a NetCDF or HDF5 file, and open it only if it is whole."""

import errno
import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from linkctl.base.errors import InputError
from linkctl.inputs.records.reading import Reading
from linkctl.inputs.records.record import Record

if TYPE_CHECKING:
    from netCDF4 import Dataset

_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
_NC_ENOMEM = -61


def read(reading: Reading) -> Record | None:
    if not reading.source.start.startswith(_MARKS):
        return None
    from netCDF4 import Dataset

    from linkctl.inputs.records.formats.netcdf.parts import chosen_group, selected
    from linkctl.inputs.records.formats.netcdf.power_log import read_power_log
    from linkctl.inputs.records.formats.netcdf.series import read_series
    from linkctl.inputs.records.formats.netcdf.variables import check_sizes

    try:
        with warnings.catch_warnings(action="ignore"), reading.source.on_disk() as path, Dataset(path) as dataset:
            size = path.stat().st_size
            if dataset.data_model.startswith("NETCDF3") and (least := _least_size(dataset)) > size:
                raise reading.error(
                    f"the NetCDF file is cut short: it has {size:,} bytes and its header "
                    f"promises {least:,}. Download it again"
                )
            group = chosen_group(reading, dataset)
            check_sizes(reading, group, size)
            part = selected(reading, group)
            return read_power_log(reading, part) or read_series(reading, part)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, AttributeError, IndexError, KeyError, TypeError) as error:
        # The library raises all of these for a spoilt header or chunk.
        cause = getattr(error, "strerror", None) or error
        if getattr(error, "errno", None) in (errno.ENOMEM, _NC_ENOMEM) or "Memory allocation" in str(cause):
            raise MemoryError from None
        raise reading.error(f"the NetCDF file is damaged or cut short ({cause}). Download it again") from None


def _least_size(dataset: "Dataset") -> int:
    """The bytes that a file of the classic format needs. Past its end the library reads zeros, and says nothing."""

    def padded(size: int) -> int:
        return -(-size // 4) * 4

    def attributes(owner: Any) -> int:
        values = {name: owner.getncattr(name) for name in owner.ncattrs()}
        sizes = {name: len(one) if isinstance(one, str) else np.asarray(one).nbytes for name, one in values.items()}
        return 8 + sum(12 + padded(len(name)) + padded(size) for name, size in sizes.items())

    size = 24 + sum(8 + padded(len(name)) for name in dataset.dimensions) + attributes(dataset)
    offset_size = 4 if dataset.data_model == "NETCDF3_CLASSIC" else 8
    growing = [one for one in dataset.variables.values() if one.ndim and one.get_dims()[0].isunlimited()]
    for name, variable in dataset.variables.items():
        size += 16 + offset_size + padded(len(name)) + 4 * variable.ndim + attributes(variable)
        item = np.dtype(variable.dtype).itemsize
        if len(growing) > 1 and variable in growing:
            size += variable.shape[0] * padded(math.prod(variable.shape[1:]) * item)
        else:
            size += math.prod(variable.shape) * item
    return size - 3  # the last variable's padding may be left off
