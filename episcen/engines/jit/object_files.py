"""The symbols that object code needs from outside. llvmlite cannot list them."""

import struct
from collections.abc import Iterator

_ELF, _ELF_SYMBOL_TABLE = b"\x7fELF\x02\x01", 2
_MACH_O, _MACH_O_SYMBOL_TABLE, _MACH_O_UNDEFINED = b"\xcf\xfa\xed\xfe", 2, 1


def needed_symbols(code: bytes) -> list[str]:
    """By their names in C. LLVM makes Mach-O for macOS, and ELF for the rest, Windows included."""
    if code.startswith(_ELF):
        return sorted(_in_elf(code))
    if code.startswith(_MACH_O):
        return sorted(_in_mach_o(code))
    raise ValueError("the object code is not 64-bit little-endian ELF or Mach-O")


def _in_elf(code: bytes) -> Iterator[str]:
    first, stride, count = struct.unpack_from("<Q10xHH", code, 40)
    sections = [struct.unpack_from("<4xI16xQQI", code, first + n * stride) for n in range(count)]
    for kind, start, size, names in sections:
        if kind == _ELF_SYMBOL_TABLE:
            for name, section, _ in struct.iter_unpack("<I2xH16s", code[start : start + size]):
                if name and not section:
                    yield _text(code, sections[names][1] + name)


def _in_mach_o(code: bytes) -> Iterator[str]:
    (commands,), at = struct.unpack_from("<I", code, 16), 32
    for _ in range(commands):
        kind, size = struct.unpack_from("<II", code, at)
        if kind == _MACH_O_SYMBOL_TABLE:
            start, count, names = struct.unpack_from("<III", code, at + 8)
            for name, flags, common_size in struct.iter_unpack("<IB3xQ", code[start : start + 16 * count]):
                if flags == _MACH_O_UNDEFINED and not common_size:
                    yield _text(code, names + name).removeprefix("_")
        at += size


def _text(code: bytes, start: int) -> str:
    return code[start : code.index(0, start)].decode()
