# @package model.seasonal_naive
kind: seasonal_naive
about: The last season, repeated
transform: null
season: null              # the seasonal period; null takes the one that repeats best
