"""Validate every model in a folder, convert each to SMS++, and solve what was written.

`models` and `out` are folders or fsspec URLs. Each entry of `models` is one model.
"""

import posixpath

import fsspec
from airflow.sdk import dag, task

from energyconv_airflow.operators import ConvertOperator, SolveOperator, ValidateOperator


@dag(schedule=None, params={"models": "models", "out": "converted"}, default_args={"retries": 2})
def convert_models():
    @task
    def find(params=None):
        store, folder = fsspec.url_to_fs(params["models"])
        return [store.unstrip_protocol(path) for path in sorted(store.ls(folder, detail=False))]

    @task
    def conversion(checked, params=None):
        name = posixpath.basename(checked["source"])
        return {"source": checked["source"], "target": f"{params['out']}/{name}.nc"}

    @task
    def solve_of(converted):
        return {"source": converted["target"], "out": f"{converted['target']}.parquet"}

    @task
    def summarise(solved):
        return {each["source"]: each["objective"] for each in solved}

    checked = ValidateOperator.partial(task_id="validate").expand(source=find())
    converted = ConvertOperator.partial(task_id="convert").expand_kwargs(
        conversion.expand(checked=checked.output)
    )
    solved = SolveOperator.partial(task_id="solve").expand_kwargs(
        solve_of.expand(converted=converted.output)
    )
    summarise(solved.output)


convert_models()
