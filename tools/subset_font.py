"""Cuts STIX Two Math down to what formulas use, as the font that pages embed. It needs fonttools and brotli.

python tools/subset_font.py STIXTwoMath-Regular.ttf
"""

import sys
from pathlib import Path

from fontTools import subset

TARGET = Path(__file__).resolve().parents[1] / "eqmodel" / "report" / "formats" / "page" / "math.woff2"
RANGES = {
    "ASCII and signs of Latin-1": "20-7e,a0,b0-b3,b5,b7,af,d7",
    "accents": "2c6,2d9,2dc,300-308,203e",
    "Greek": "391-3c9,3d1,3d5,3f5",
    "italic Latin and Greek": "210e,1d434-1d467,1d6e2-1d71b",
    "operators": "2026,2032,2033,2061-2063,2192,2202,220f,2211,2212,221a,221e,2223,2227,2228,222b,2260,2264,2265,22c5",
    "fences": "2016,2308-230b,27e8,27e9",
}

if __name__ == "__main__":
    options = ["--flavor=woff2", "--no-hinting", "--layout-features=", "--name-IDs=0,1,2,13,14"]
    subset.main([sys.argv[1], f"--unicodes={','.join(RANGES.values())}", f"--output-file={TARGET}", *options])
