"""The base of models that train one global network on windows of a panel."""
