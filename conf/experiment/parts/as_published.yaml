# @package _global_
# Papers score a model's own intervals from one fit, and have no use for a forecast past the data.
split: {origins: 0, from_opening: false}
allow_negative: true
calibration: {enabled: false}
training: {recency: 0.0, steps: 1500}
diagnostics: {transform: none, effects: false, closures: false, limits: false, wall_clock: false, long_season: false}
dataset: {layout: {outliers: keep}}
champion: {refit: false}
