"""GBOML texts that several test modules read."""

from tests.plugins.gboml.support import node

DATA = "k = 2; half = 0.5; a = {3, 1, 4, 2}; short = {5, 6};"
NESTED = """#TIMEHORIZON T = 2; #GLOBAL rate = 3;
#NODE P #PARAMETERS rate = 2;
    #NODE C #PARAMETERS rate = 5;
        #NODE G #VARIABLES internal: y[T];
        #CONSTRAINTS y[t] >= 0.5; #OBJECTIVES min: (global.rate + P.rate + C.rate) * y[t];
    #VARIABLES internal: y[T] <- G.y[T];
#VARIABLES external integer: z[T] <- C.y[T];
"""
PARTS = """#TIMEHORIZON T = 99; #GLOBAL scale = 1000;
#NODE PLANT #PARAMETERS cost = 1; price = 2 * PLANT.cost * global.scale;
    #NODE CORE #VARIABLES external: q; #CONSTRAINTS q >= 1; #OBJECTIVES min: q;
#VARIABLES internal: p[T]; #CONSTRAINTS p[t] >= 0; #OBJECTIVES min: price * p[t];
#HYPEREDGE BUS #PARAMETERS load = 1; #CONSTRAINTS FIRST.p[t] + 2 * SECOND.p[t] == load;
#NODE DEAR = import PLANT from "parts.txt" with cost = 50;
"""
HEAD = "#TIMEHORIZON T = 2; #GLOBAL scale = 1;\n"
SERIES = node("x[t] >= d[t];", parameters='d = import "d.csv";', steps=3)
BLOCKS = """#NODE PLANT #PARAMETERS cost = 2 * global.scale; most = 4;
#VARIABLES external: p[T];
#CONSTRAINTS p[t] >= 0; sum(p[t+i] for i in [0:1]) <= most; #OBJECTIVES min: cost * p[t];
#HYPEREDGE BUS #CONSTRAINTS FIRST.p[t] >= global.load[t];
"""
USER = """#TIMEHORIZON T = 2; #GLOBAL scale = 3; load = {1, 2};
#NODE A = import PLANT from "%s";
#HYPEREDGE H = import BUS from "%s" with FIRST <- A;
"""
