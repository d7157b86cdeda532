# @package _global_
defaults:
  - parts/as_published
  - override /dataset: driven_oscillator
  - _self_
models: [one_step, overshooting, noisy_start, corrected]
split: {validation: 0}
diagnostics: {seasons: [1]}
training: {batch_size: 64}
model:
  one_step: {kind: open_system, about: Trick 2 off, correction: false, overshoot: false, members: 2, step_share: 0.3, difference: none}
  overshooting: {kind: open_system, about: Trick 2 - overshooting, correction: false, members: 2, step_share: 0.3, difference: none}
  noisy_start: {kind: open_system, about: Trick 3 - start noise, correction: false, start_noise: true, members: 2, step_share: 0.3, difference: none}
  corrected: {kind: open_system, about: Trick 4 - error correction, correction: true, members: 2, step_share: 0.3, difference: none}
protocol:
  source: "Zimmermann, Tietz and Grothmann, Forecasting with Recurrent Neural Networks: 12 Tricks"
  departures:
    - The paper has no ablation. This one runs on a generated system, with no validation and a fixed number of steps.
