meta:
  name: review
keys:
  book_id: { type: object_id, required: true, index: true }
  stars: { type: integer, required: true, min: 1, max: 5 }
  body: { type: string }
scopes:
  glowing: { stars: 5 }
  at_least:
    params: [stars]
    stars: { $gte: stars }
