import { hasMany, Model, ObjectId } from "poutine";

export class Film extends Model.define("films", {
  // Anything, since a title such as 1776 is a number.
  Title: Object,
  Director: String,
  Distributor: String,
  Source: String,
  "Major Genre": String,
  "Creative Type": String,
  "MPAA Rating": String,
  "Release Date": String,
  "Running Time min": Number,
  "Production Budget": Number,
  "US Gross": Number,
  "US DVD Sales": Number,
  "Worldwide Gross": Number,
  "IMDB Rating": Number,
  "IMDB Votes": Number,
  "Rotten Tomatoes Rating": Number,
  votes: Number,
  stars: { type: Number, desc: "The sum over all votes" },
}) {
  get ballots() {
    return hasMany(this, Vote, "film_id");
  }
}

export class Vote extends Model.define(
  "votes",
  {
    film_id: { type: ObjectId, required: true },
    voter: { type: String, required: true },
    stars: { type: Number, required: true },
  },
  { indexes: [{ keys: { film_id: 1, voter: 1 }, unique: true }] },
) {}

Vote.counterCache(Film, { key: "film_id", field: "votes" });
