"""The flags that the commands for masters share."""

import argparse

from portal.command import time_argument


def add_description_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--latitude", type=float, metavar="X", help="in degrees north")
    parser.add_argument("--longitude", type=float, metavar="Y", help="in degrees east")
    parser.add_argument("--depth-km", type=float, metavar="KM", help="of the source")
    parser.add_argument("--magnitude", type=float, metavar="M", help="the repeats' magnitudes are relative to it")
    parser.add_argument("--magnitude-type", metavar="TYPE", help="such as ML or mb")
    parser.add_argument("--type", dest="event_type", metavar="TYPE", help="such as earthquake or 'quarry blast'")
    parser.add_argument("--search-from", type=time_argument, metavar="T", help="leave earlier data alone")
