"""One MLflow run for each scheduled model, in which every cycle adds a point to the curves of its scores."""

from smoothcast.tracking.entries import Entry, finite
from smoothcast.tracking.runs import fill_run, open_run
from smoothcast.tracking.settings import TrackingSettings
from smoothcast.tracking.store import opened


def log_cycle(settings: TrackingSettings, name: str, cycle: int, scores: dict[str, float]) -> None:
    """`name` is the registered model's, and `cycle` is the step of the curves."""
    metrics = {f"live/{key}": finite([(cycle, score)]) for key, score in scores.items()}
    entry = Entry(f"live {name}", tags={"kind": "live", "registered_model": name}, metrics=metrics)
    with opened(settings) as store:
        query = f"tags.kind = 'live' and tags.registered_model = '{name}'"
        earlier = store.client.search_runs([store.experiment_id], query, max_results=1)
        fill_run(store, run := earlier[0].info.run_id if earlier else open_run(store, entry), entry)
        store.client.set_terminated(run)
