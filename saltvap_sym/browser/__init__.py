"""The worksheet in a browser: a local server, and the page that it serves.

`server` takes each request. `folder` lists, reads and saves sheets, and all other work goes to a worker
process. There `state` turns the page's cells into a question, and `actions` carries out the request, with
`worksheet` for the outline and the solution. The page itself is in static/.
"""
