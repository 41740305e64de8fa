const { connect, disconnect } = require("poutine");

connect().find("posts", { views: { $gt: 100 } }, (error, posts) => {
  if (error) throw error;
  console.log(JSON.stringify(posts.map((post) => post.title)));
  disconnect();
});
