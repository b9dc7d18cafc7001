import { defineApplication } from 'twenty-sdk/define';

export default defineApplication({
  universalIdentifier: '28a25dd8-0885-4345-b31a-ae987b116baa',
  displayName: 'Event signups',
  description: 'Keeps the people who sign up for events, and makes a task to welcome each.',
  applicationVariables: {
    SIGNUP_WEBHOOK_SECRET: {
      universalIdentifier: 'cff62009-7ded-4175-98ae-1201cd9d065e',
      description: 'The secret with which the ticketing service signs its deliveries.',
      isSecret: true,
    },
  },
});
