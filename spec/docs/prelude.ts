// Runs in a page's own process, before the page's code.
import { MongoClient } from "mongodb";
import { configure } from "../../lib";

const uri = process.env.MONGODB_URI as string;
const testServer = String(new MongoClient(uri).options.hosts);

configure("docs", { uri });
configure.default = "docs";

// Pages show settings for localhost, where a contributor may keep real data.
const { connect } = MongoClient.prototype;
MongoClient.prototype.connect = async function () {
  const wanted = this.options.srvHost ?? String(this.options.hosts);
  if (wanted !== testServer) throw new Error(`A page may not connect to ${wanted}. Mark that block "ts no-run".`);
  return connect.call(this);
};
