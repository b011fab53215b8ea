"""What comes from files and goes into them.

`tables` reads any table, and `weather`, `losses` and `sites` give its columns their meaning.
`scenario` builds the model from a TOML file. `ord` lays results out as the Open Results Data
standard does, and `output` and `folder` write files without losing anyone's work.
"""
