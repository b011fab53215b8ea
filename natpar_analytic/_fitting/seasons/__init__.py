"""From daily readings to one index value a season.

`daily` dates and holds the record, once `impossible` has set aside what cannot be a reading in its
`units`. `index`, which has the public function, cuts it into the seasons of a `window`, and
`statistics` reduces each to one number.
"""
