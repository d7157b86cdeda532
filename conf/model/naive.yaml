# @package model.naive
kind: naive
about: The last value, repeated
transform: null
