"""The station in a browser: a thin layer over the planner and the dispatcher.

Planning's worker process imports this package too, so the server stays in `server`.
"""
