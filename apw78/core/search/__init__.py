"""The search for the best point of a whole model: with integers, or with `--global`.

An engine of `apw78.engines` gives the bound. Our own solver looks for points beside it, and
polishes and checks those of the engine.

| file | job |
|---|---|
| `goal.py` | what is asked for, and how far the search has come. It loads no engine |
| `incumbent.py` | the best point so far, by the model as written |
| `explorer.py` | our own local solves: a multistart, roundings, and the polish |
| `blind_spots.py` | the checks for where SCIP's arithmetic ends |
| `run.py` | runs the explorer and the engine side by side |
| `judgement.py` | what their evidence proves, in a status and in words |
| `answer.py` | makes a `Solution` of all this |
"""
