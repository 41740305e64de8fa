import { connect, disconnect } from "poutine";

const popular = connect().find("posts", { views: { $gt: 100 } });
console.log(JSON.stringify(await popular.map("title")));
await disconnect();
