"""With this folder on PYTHONPATH, every process finds the model of the board, running in real time."""

import math
import time

from tests.edge.board import Board

Board(lambda time_s: math.sin(2 * math.pi * 2 * time_s), time, clock=0.9).plug_in()
