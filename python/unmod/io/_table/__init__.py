"""Text tables. Each step is taken once, in this order:

``_cells`` decodes lines; ``_prefixes`` and ``_logs`` make a plain table of a program's output;
``_separator`` and ``_layout`` find the cells and the first row; ``_header`` names the columns;
``_rows`` and ``_ends`` parse; ``_columns`` picks the samples and the clock.
``_reader`` drives them.
"""
