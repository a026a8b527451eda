#!/usr/bin/env python3
"""A command line for the cvc5 package, which has none: SMT-LIB from a file or standard input."""

import sys

import cvc5

terms = cvc5.TermManager()
solver = cvc5.Solver(terms)
solver.setOption("strict-parsing", "true")
solver.setOption("tlimit-per", "60000")
parser = cvc5.InputParser(solver)
parser.setFileInput(cvc5.InputLanguage.SMT_LIB_2_6, sys.argv[1] if sys.argv[1:] else "/dev/stdin")
while not (command := parser.nextCommand()).isNull():
    print(command.invoke(solver, parser.getSymbolManager()), end="", flush=True)
