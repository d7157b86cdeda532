# @package _global_
defaults:
  - parts/as_published
  - override /dataset: two_cycles
  - _self_
models: [closed, unforced, half_forced, dense, sparse, sparse_shared, retro_causal, retro_unforced, retro_noisy, pair]
split: {validation: 0}
diagnostics: {seasons: [1]}
model:
  closed: {kind: closed_system, about: Tricks 6 and 7 - an HCNN with teacher forcing, members: 8, states: 20, history: 120, step_share: 0.2, difference: none}
  unforced: {kind: closed_system, about: Trick 7 off, members: 8, states: 20, forcing: 0.0, history: 120, step_share: 0.2, difference: none}
  half_forced: {kind: closed_system, about: Trick 7 on half the steps, members: 8, states: 20, forcing: 0.5, history: 120, step_share: 0.2, difference: none}
  dense: {kind: closed_system, about: Trick 8 off - 60 states all connected, members: 8, states: 60, connections: 60, history: 120, step_share: 0.2, difference: none}
  sparse: {kind: closed_system, about: Trick 8 - 10 connections and a mask per member, members: 8, states: 60, connections: 10, history: 120, step_share: 0.2, difference: none}
  sparse_shared: {kind: closed_system, about: Trick 8 with one mask for all members, members: 8, states: 60, connections: 10, shared_mask: true, history: 120, step_share: 0.2, difference: none}
  retro_causal: {kind: closed_system, about: Tricks 9 and 10 - a CRCNN with split forcing, members: 8, states: 20, retro_causal: true, history: 120, step_share: 0.2, difference: none}
  retro_unforced: {kind: closed_system, about: Trick 10 off, members: 8, states: 20, retro_causal: true, forcing: 0.0, history: 120, step_share: 0.2, difference: none}
  retro_noisy: {kind: closed_system, about: Trick 11 - noise at both origins, members: 8, states: 20, retro_causal: true, origin_noise: 0.1, history: 120, step_share: 0.2, difference: none}
  pair: {kind: closed_system, about: Trick 12 nearly off - two members, members: 2, states: 20, history: 120, step_share: 0.2, difference: none}
protocol:
  source: "Zimmermann, Tietz and Grothmann, Forecasting with Recurrent Neural Networks: 12 Tricks"
  departures:
    - The paper has no ablation. This one runs on a generated system, with no validation and a fixed number of steps.
