"""SAIGE: Stock Assessment with Individual Growth Equations (Leigh et al. 2019, chapter 4).

The model is a chain of numba stages, each with its adjoint (reverse-mode derivative) beside it:

    growth → cells → look_back, unfished → dynamics → sampling → likelihood

A stage writes into arrays that it is given. Its adjoint reads the derivative of the objective with
respect to its outputs (named ``d_…``), and *adds* that with respect to its inputs. Numbers of fish
are relative to unfished recruitment. ``records`` lists the arrays and their shapes.
"""
