# @package _global_
# Papers score a model's own bands, and have no use for a forecast past the data.
allow_negative: true
calibration: {enabled: false}
training: {recency: 0.0}
diagnostics: {transform: none}
champion: {refit: false}
