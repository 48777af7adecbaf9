"""Print the seconds that HiGHS alone takes to solve an MPS file, reading aside."""

import sys
import time

import highspy

solver = highspy.Highs()
solver.silent()
solver.readModel(sys.argv[1])
start = time.perf_counter()
solver.run()
print(time.perf_counter() - start)
sys.exit(solver.getModelStatus() != highspy.HighsModelStatus.kOptimal)
