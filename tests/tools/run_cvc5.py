#!/usr/bin/env python3
"""A command line for the cvc5 package, which has none: SMT-LIB from files or standard input."""

import sys

import cvc5

parses_only = "--parse-only" in sys.argv
for path in sys.argv[1 + parses_only :] or ["/dev/stdin"]:
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("strict-parsing", "true")
    solver.setOption("tlimit-per", "1" if parses_only else "60000")
    parser = cvc5.InputParser(solver)
    parser.setFileInput(cvc5.InputLanguage.SMT_LIB_2_6, path)
    while not (command := parser.nextCommand()).isNull():
        reply = command.invoke(solver, parser.getSymbolManager())
        if not parses_only or reply.startswith("(error"):
            print(reply, end="", flush=True)
