"""Many solves of one model: here, in local processes, or on a Dask cluster.

| file | job |
|---|---|
| `job.py` | what a job is, and what a worker does with a share of one |
| `pools.py` | the kinds of executor |
| `dispatch.py` | hands out the work, and keeps the finished rows whatever happens |
"""
