"""The one population that every family with ages or sizes runs on.

A family says what its stock is, as `step.Conditions`. The population says what happens to it.
Numbers are (area, group, class, replicate), where a group is a sex, a growth pattern or a birth
season, and a class is an age or a size. `docs/3-families/population.md` gives the equations.
"""
