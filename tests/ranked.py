"""Calls for ranks, which must be able to import them."""

import os

from torch import distributed

from smoothcast.fitting.fit import fit_here


def fit_each(recipes, context, request):
    return [fit_here(recipe, context, request) for recipe in recipes]


def fail_in_rank_one(kill):
    if distributed.get_rank() == 1:
        return os.kill(os.getpid(), kill) if kill else {}["absent"]
    return distributed.barrier()
