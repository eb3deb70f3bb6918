"""Print one Markdown table of all measurements, and exit with 1 if a goal is missed."""

import argparse
import sys

from benchmarks import comparisons, scaling, work_precision

rows = {row.__name__: row for row in (*comparisons.ROWS, *scaling.ROWS)}
parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("--only", action="append", choices=rows, help="run this row alone")
parser.add_argument("--plot", metavar="FILE", help="also draw the work-precision plot")
arguments = parser.parse_args()

print("| Work | Measured | Goal | Holds |\n| --- | --- | --- | --- |")
missed = False
for name in arguments.only or rows:
    row = rows[name]()
    missed |= not row.holds
    print(
        f"| {row.work} | {row.measured} | {row.goal} | {'yes' if row.holds else 'NO'} |", flush=True
    )
if arguments.plot:
    work_precision.draw(arguments.plot)
sys.exit(missed)
