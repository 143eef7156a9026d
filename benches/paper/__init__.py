"""The tables of Manguoğlu and Mehrmann, arXiv 2502.21174, beside this library's results."""
