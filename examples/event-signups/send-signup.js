// Sends one signed delivery, as a ticketing service would: node send-signup.js [email] [url]
import { createHmac } from 'node:crypto';

const [email = 'ada@example.com', url = 'http://127.0.0.1:8787/s/signups'] = process.argv.slice(2);
if (!process.env.SIGNUP_WEBHOOK_SECRET) process.loadEnvFile(new URL('.env', import.meta.url));

const body = JSON.stringify({
  id: `launch-party/${email}`,
  event: 'Launch party',
  email,
  firstName: 'Ada',
  lastName: 'Lovelace',
  seats: 2,
});
const signature = createHmac('sha256', process.env.SIGNUP_WEBHOOK_SECRET).update(body).digest('hex');
const headers = { 'content-type': 'application/json', 'x-signature': `sha256=${signature}` };
const response = await fetch(url, { method: 'POST', headers, body });
console.log(response.status, await response.text());
if (!response.ok) process.exitCode = 1;
