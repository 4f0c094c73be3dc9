/** How many cases a slow test gets. `npm test` tries the first fifth, and `npm run test:soak` all of them. */
export const casesOf = (count) => Math.ceil(count * Number(process.env.CASE_SHARE ?? 1));
