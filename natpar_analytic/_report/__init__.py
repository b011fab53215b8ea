"""The views of a command's results. Nothing here computes a figure.

Each command has one function that makes a `Document` of its results: in `scenario` for report and
price, and in `sensitivities`, `fitted.comparison` and `verification`. `output.publish` then prints
any document and writes its files, by way of `terminal` and `page`.
"""
