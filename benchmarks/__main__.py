"""Print a Markdown table of results. The exit code is 1 if a target is missed."""

import argparse
import importlib
import signal

GROUPS = (
    "peers",
    "general",
    "release",
    "scaling",
    "services",
    "planning",
    "clearances",
    "picking",
    "soak",
    "commissioning",
    "ros2_control",
    "gazebo",
)

parser = argparse.ArgumentParser(prog="./pkm bench", description=__doc__)
parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(GROUPS)}")
groups = parser.parse_args().groups or GROUPS
if unknown := set(groups) - set(GROUPS):
    parser.error(f"unknown group {min(unknown)}; choose from {', '.join(GROUPS)}")

# In a background job Ctrl-C is ignored, and `ros2 launch` would inherit that and never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

missed = False
print("| Work | Result | Target | Met |\n|---|---|---|---|")
for group in groups:
    for row in importlib.import_module(f".{group}", __package__).run():
        verdict = "" if not row.target else "yes" if row.met else "**no**"
        print(f"| {row.work} | {row.result} | {row.target} | {verdict} |", flush=True)
        missed |= not row.met
raise SystemExit(missed)
