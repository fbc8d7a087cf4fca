"""Text to syntax tree, by an LALR(1) parser that Lark makes of the grammars in `grammar/`.

`statements.py` takes whole files, and `strings.py` single formulas. Both go through these:

| file | job |
|---|---|
| `scanner.py` | text to tokens |
| `driver.py`, `line_breaks.py` | tells keywords from names, and puts in the `;` left out |
| `grammar.py` | the parser itself, which takes one token at a time |
| `parse_tables.py` | Lark's tables for it |
| `builder.py` | a node for each rule that it reduces |
| `declared.py` | what the text so far has declared |
| `commands.py`, `words.py` | a command's arguments, and how they are cut apart |
| `table_declaration.py`, `imported.py` | `table`, and `function gsl_...` |
| `attributes.py` | `in [a, b]` as bounds |
| `relations.py` | several constraints in one statement |
| `complements.py` | a complementarity condition as an equation |
| `diagnostics.py`, `habits.py` | the message, where it can take no more |

Data statements have other tokens and a grammar of their own, in `data_section.py`.
"""
