meta:
  name: author
keys:
  name: { type: string, required: true, desc: The name on the cover, tags: [card] }
  email: { type: string, read: owner, write: owner }
  born_at: { type: time }
  books_count: { type: integer, default: 0, write: app }
many: [books]
scopes:
  named: { params: [name], name: name }
