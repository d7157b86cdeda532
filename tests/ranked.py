"""Calls for ranks, which must be able to import them."""

import os

from torch import distributed

from smoothcast.fitting.loop.members import fit_here


def fit_each(specs, context, request):
    return [fit_here(spec, context, request) for spec in specs]


def fail_in_rank_one(kill):
    if distributed.get_rank() == 1:
        return os.kill(os.getpid(), kill) if kill else {}["absent"]
    return distributed.barrier()
