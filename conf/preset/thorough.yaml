# @package _global_
network:
  units: 64
  paths: 512
training:
  steps: 5000
  checks: 40
  patience: 16
