import { connect, disconnect } from "poutine";

const posts = connect().collection<{ title: string; views: number }>("posts");
// @ts-expect-error misspelt
posts.desc("veiws");
const titles: Promise<string[]> = posts.where({ views: { $gt: 100 } }).map("title");
void titles.then((found) => console.log(JSON.stringify(found))).finally(() => disconnect());
