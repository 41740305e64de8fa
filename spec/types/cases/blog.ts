// The rows that the other cases share. They are interfaces, which TypeScript gives no implicit index signature.
import { connect, type Decimal128, type ObjectId } from "poutine";

export interface Address {
  city: string;
  zip?: string;
  geo: { lat: number; lng: number };
}

export interface Comment {
  author: string;
  score: number;
  flags: ("spam" | "rude")[];
}

export interface Post {
  _id: ObjectId;
  title: string;
  body: string;
  views: number;
  at: Date;
  state: "draft" | "live";
  rating?: number | null;
  price?: Decimal128;
  tags: string[];
  labels?: ("news" | "howto")[];
  address: Address;
  editor?: { name: string; age: number };
  comments: Comment[];
  grid: number[][];
  counts: Record<string, number>;
  extra: unknown;
}

export const db = connect();
export const posts = db.collection<Post>("posts");

export declare const id: ObjectId;
export declare const post: Post;
export declare const draft: Omit<Post, "_id">;
export declare const comment: Comment;
