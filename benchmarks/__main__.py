"""Print one Markdown table of all measurements, and exit with 1 if a goal is missed."""

import argparse
import sys

from benchmarks import comparisons, field, horizons, scaling, switches, work_precision

groups = (field, horizons, switches, comparisons, scaling)
rows = {row.__name__: row for group in groups for row in group.ROWS}
parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("--only", action="append", choices=rows, help="run this row alone")
parser.add_argument("--plot", metavar="FILE", help="also draw the work-precision plot")
parser.add_argument("--long-plot", metavar="FILE", help="and the one for the Brusselator")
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
if arguments.long_plot:
    work_precision.draw_brusselator(arguments.long_plot)
sys.exit(missed)
