"""The figures and claims of Di Muro et al. 2017. Each `figure_*` module is a short example of scripting."""
