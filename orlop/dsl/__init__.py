"""The modelling language and its compiler."""

from orlop.dsl import operators as operators  # attaches them to the nodes
