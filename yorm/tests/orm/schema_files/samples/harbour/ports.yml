Port:
  type: collection
  fields:
    title: { type: string, multilang: true, optional: false }
    open: { type: bool, default: true }
    depth: double
  options: { isTree: true }
Route: { type: connection, parent: $Ferry, child: $Port, accessor: stops, order: leg }
