"""usage: lit.py FILE.png  Prints how many lines of an RGB picture start with a pixel that is not black."""

import struct
import sys
import zlib
from pathlib import Path

file = Path(sys.argv[1]).read_bytes()
width, height = struct.unpack(">II", file[16:24])
at, packed = 8, b""
while at < len(file):
    length, kind = struct.unpack(">I4s", file[at : at + 8])
    packed += file[at + 8 : at + 8 + length] if kind == b"IDAT" else b""
    at += length + 12
rows = zlib.decompress(packed)
pixel, lit = [0, 0, 0], 0
for start in range(0, height * (width * 3 + 1), width * 3 + 1):
    # With nothing to the left, each filter predicts none, half or all of the pixel above.
    halves = (0, 0, 2, 1, 2)[rows[start]]
    pixel = [(rows[start + 1 + part] + pixel[part] * halves // 2) % 256 for part in range(3)]
    lit += any(pixel)
print(lit)
